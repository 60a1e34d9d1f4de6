// Threads that stay alive between batches, so that a batch of a few slots gains from them too.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace rmaccess {

class Crew {
 public:
  using Job = std::function<void(size_t member)>;

  Crew();
  ~Crew();

  // Runs job(0) on the calling thread, and job(1) to job(members - 1) on those of the others that
  // wake before it returns. So the job must hand out its work as members ask for it. Rethrows what
  // any of them threw, once all have returned. Calls must take turns.
  void run(size_t members, const Job& job);

 private:
  struct Helpers;

  void forget_if_forked();

  std::unique_ptr<Helpers> helpers_;
};

}  // namespace rmaccess
