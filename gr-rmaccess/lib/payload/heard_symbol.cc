#include "payload/heard_symbol.h"

#include <algorithm>
#include <array>

#include "rmaccess/sequence.h"

namespace rmaccess {
namespace {

// The mean power of a block of noise is Gamma distributed. Over its mean, these are its lower
// quartile and the level that one block in a thousand passes.
constexpr int kBlock = 8;
constexpr float kQuartile = 0.74f, kStandsOut = 2.45f;

}  // namespace

void HeardSymbol::measure(float least_noise) {
  const int blocks = residual.chips() / kBlock;
  std::array<float, kMaxChips / kBlock> powers, doubts, sorted;
  const float *re = residual.re(), *im = residual.im();
  float mean_doubt = 0;
  for (int block = 0; block < blocks; ++block) {
    float energy = 0, variance = 0;
    for (int j = kBlock * block; j < kBlock * (block + 1); ++j) {
      energy += re[j] * re[j] + im[j] * im[j];
      variance += doubt[j];
    }
    sorted[block] = powers[block] = energy / kBlock;
    doubts[block] = std::max(variance / kBlock, 0.0f);
    mean_doubt += doubts[block] / blocks;
  }
  std::nth_element(&sorted[0], &sorted[blocks / 4], sorted.data() + blocks);
  const float rough = std::max(sorted[blocks / 4] / kQuartile - mean_doubt, least_noise);
  const auto stands_out = [&](int block) {
    return powers[block] > kStandsOut * (rough + std::max(doubts[block], mean_doubt));
  };

  float quiet_power = 0, quiet_doubt = 0;
  int quiet = 0;  // the lowest quarter always is
  for (int block = 0; block < blocks; ++block) {
    if (!stands_out(block)) quiet_power += powers[block], quiet_doubt += doubts[block], ++quiet;
  }
  power = std::max(quiet_power / quiet, least_noise);
  const float level = std::max((quiet_power - quiet_doubt) / quiet, least_noise);
  for (int block = 0; block < blocks; ++block) {
    const bool loud = stands_out(block);
    std::fill_n(&noise[kBlock * block], kBlock, loud ? powers[block] - doubts[block] : level);
    std::fill_n(&trust[kBlock * block], kBlock, loud ? std::min(power / powers[block], 1.0f) : 1);
  }
}

}  // namespace rmaccess
