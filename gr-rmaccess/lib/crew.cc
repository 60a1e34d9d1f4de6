#include "crew.h"

#include <unistd.h>

#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace rmaccess {

struct Crew::Helpers {
  ~Helpers() {
    {
      const std::lock_guard lock(mutex);
      dismissed = true;
    }
    called.notify_all();
    for (std::thread& thread : threads) thread.join();
  }

  void serve() {
    std::unique_lock lock(mutex);
    while (true) {
      called.wait(lock, [this] { return dismissed || next_member < members; });
      if (dismissed) return;
      ++working;
      work(next_member++, lock);
      if (--working == 0) finished.notify_one();
    }
  }

  void work(size_t member, std::unique_lock<std::mutex>& lock) {
    lock.unlock();
    try {
      (*job)(member);
      lock.lock();
    } catch (const std::exception&) {
      lock.lock();
      if (!failure) failure = std::current_exception();
    }
  }

  const pid_t process = getpid();
  std::vector<std::thread> threads;
  std::mutex mutex;
  std::condition_variable called, finished;
  const Job* job = nullptr;
  size_t members = 0, next_member = 0, working = 0;
  std::exception_ptr failure;
  bool dismissed = false;
};

Crew::Crew() = default;

Crew::~Crew() { forget_if_forked(); }

// A child of fork() has none of the threads, and would wait for them for ever.
void Crew::forget_if_forked() {
  if (helpers_ && helpers_->process != getpid()) static_cast<void>(helpers_.release());
}

void Crew::run(size_t members, const Job& job) {
  if (members <= 1) return job(0);
  forget_if_forked();
  if (!helpers_) helpers_ = std::make_unique<Helpers>();
  Helpers& helpers = *helpers_;
  while (helpers.threads.size() + 1 < members) {
    helpers.threads.emplace_back(&Helpers::serve, &helpers);
  }

  std::unique_lock lock(helpers.mutex);
  helpers.job = &job, helpers.members = members, helpers.next_member = 1;
  helpers.called.notify_all();
  helpers.work(0, lock);
  helpers.members = 0;
  helpers.finished.wait(lock, [&helpers] { return helpers.working == 0; });
  if (helpers.failure) std::rethrow_exception(std::exchange(helpers.failure, nullptr));
}

}  // namespace rmaccess
