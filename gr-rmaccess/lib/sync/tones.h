// Cancels steady tones, such as a radio's spurs, in a slot's FFT windows.
//
// A tone between two subcarriers leaks into all the others, so weighting its own chips down is not
// enough. Users can make a peak too, but only a tone goes on through the silence beside the slot.
#pragma once

#include <vector>

#include "rmaccess/sync.h"
#include "streams.h"

namespace rmaccess {

class ToneCanceller {
 public:
  explicit ToneCanceller(int window_size);

  void clear() { tones_.clear(); }
  // Takes a tone near this frequency, in cycles a sample, out of the antennas' windows, if the
  // silences hold it too. The windows begin at the sample `first`.
  bool find(double frequency, Streams& windows, int64_t first, const Rows& samples,
            const std::array<Span, 2>& silences);
  // Takes the tones found out of a later symbol's windows.
  void cancel(Streams& windows);
  // Takes them out of this copy of one antenna's samples.
  void cancel(int antenna, const Span& span, std::complex<float>* copy) const;

 private:
  struct Tone {
    double frequency;
    int64_t first;  // the sample at which it has these gains
    Taps gains;

    template <class Visit>
    void play(int antenna, const Span& span, Visit visit) const;
  };

  Tone fit(double frequency, const Streams& windows, int64_t first);
  void subtract(const Tone& tone, Streams& windows) const;

  std::vector<Tone> tones_;
  Signal oscillator_;  // of the tone last fitted
};

}  // namespace rmaccess
