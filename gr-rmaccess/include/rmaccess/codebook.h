// Which words are IDs, and which of those a receiver expects.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "rmaccess/sequence.h"

namespace rmaccess {

// A bijection between the numbers below 2^word_bits(m) and the words. Those below 2^bits are IDs.
struct IdMapping {
  bool mixed = true;  // false: an ID's bits are the word's, as in the paper
  // From 2 to m / 2: the IDs are a Delsarte-Goethals set, and correlate by at most 2^-r.
  int r = 1;

  bool fits(int m) const { return r == 1 || (mixed && r > 1 && r <= m / 2); }
  int bits(int m) const;
  Word word(uint64_t id, int m) const;
  uint64_t id(Word word, int m) const;
};

// A set of IDs. Copies share their memory.
class IdSet {
 public:
  IdSet(uint64_t first, uint64_t step, uint64_t count);
  explicit IdSet(std::vector<uint64_t> ascending);

  uint64_t size() const { return count_; }
  uint64_t operator[](uint64_t i) const;
  bool holds(uint64_t id) const;

 private:
  struct List;

  uint64_t first_ = 0, step_ = 1, count_;
  std::shared_ptr<const List> list_;
};

// The words that a detector reports. Any other is a *stranger*.
class Codebook {
 public:
  // Without `known`, every ID of the mapping. Throws std::invalid_argument if they do not fit m.
  Codebook(int m, IdMapping mapping, const std::optional<IdSet>& known);

  uint64_t size() const { return ids_.size(); }
  bool complete() const { return size() == uint64_t{1} << word_bits(m_); }
  Word operator[](uint64_t i) const { return mapping_.word(ids_[i], m_); }
  bool holds(Word word) const { return complete() || ids_.holds(id(word)); }
  uint64_t id(Word word) const { return mapping_.id(word, m_); }

 private:
  int m_;
  IdMapping mapping_;
  IdSet ids_;
};

}  // namespace rmaccess
