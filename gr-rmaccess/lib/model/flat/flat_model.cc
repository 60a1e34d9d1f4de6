#include "model/flat/flat_model.h"

#include <algorithm>
#include <cmath>

namespace rmaccess {

FlatModel::FlatModel(const Settings& settings)
    : threshold_(settings), fit_(settings.m, (1 << settings.m) / 3), neighbours_(settings.m) {
  remembered_.reserve(1 << settings.m);
  ambiguous_.reserve(1 << settings.m);
}

bool FlatModel::admit(const std::vector<Word>& words, double least_evidence) {
  bool admitted = false;
  for (Word word : words) admitted |= fit_.add(word, least_evidence);
  return admitted;
}

void FlatModel::report(const Slot& slot, bool overloaded, Findings& findings) {
  fit_.reset(slot, overloaded ? LeastSquaresGains::EqualChips::kMerged
                              : LeastSquaresGains::EqualChips::kCounted);
  for (Word word : remembered_) fit_.add(word);
  weigh_neighbours();
  if (threshold_.enforced && overloaded) fit_.prune(kOverloadCaution * threshold_.level);
  fit_.report(threshold_, findings);
  if (!threshold_.enforced) return;

  // These stay in the fit: someone is there, and only the ID is in doubt.
  const auto is_ambiguous = [this](const FoundUser& user) {
    return std::count(ambiguous_.begin(), ambiguous_.end(), user.word) > 0;
  };
  auto& users = findings.users;
  users.erase(std::remove_if(users.begin(), users.end(), is_ambiguous), users.end());
}

// Replaces a doubtful user by its best neighbour if that fits better, and notes close calls.
void FlatModel::weigh_neighbours() {
  ambiguous_.clear();
  remember();
  for (Word word : remembered_) {
    const int user = fit_.index_of(word);
    if (fit_.evidence_for(user) > kDoubtfulMargin * threshold_.level) continue;
    const Word rival = neighbours_.best(word, fit_.chips(user), fit_.gain(user), fit_.residual());
    fit_.remove(user);
    const double lead = fit_.try_word(word) - fit_.try_word(rival);
    const Word winner = lead >= 0 ? word : rival;
    fit_.add(winner);
    if (std::abs(lead) < kLeadOverRival) ambiguous_.push_back(winner);
  }
}

}  // namespace rmaccess
