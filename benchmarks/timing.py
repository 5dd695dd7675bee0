"""Times one bench's transmitter and receiver, in samples of one channel per CPU-second."""

import time
from contextlib import closing

from threadpoolctl import threadpool_limits

from hil.bench import load_bench
from hil.engine.analysis import Analysis
from hil.engine.engine import Engine, Limits
from hil.engine.rig import Rig
from hil.engine.score import Score
from hil.engine.waveform import Waveform
from hil.link.synchroniser import Synchroniser

FRAMES, WARM_FRAMES, PASSES, ENOUGH_S = 60, 17, 5, 0.4
# As in a run. BLAS's threads go on spinning after a set-up step, and would be counted in the next pass.
threadpool_limits(1)


def _best(one_pass):
    """As the peers' programs do, the fastest of a few passes; fewer, where they are slow."""
    rates, started = [], time.process_time()
    while len(rates) < PASSES and (not rates or time.process_time() - started < ENOUGH_S):
        rates.append(one_pass())
    return max(rates)


class Timing:
    def __init__(self, changes):
        self.bench = load_bench(None, changes)
        with closing(Rig(self.bench)) as rig:
            Engine(rig, Limits(2, real_time=False)).run()  # which closes a scheme's loop
            rig.arm()
            self.sent, self.taps, self.form = rig.waveform, rig.taps, rig.waveform.form
            self.blocks = [
                rig.read()[0] for _ in range(FRAMES * self.form.length // self.bench.radio.buffer_samples)
            ]
        self.samples = sum(block.samples.shape[1] for block in self.blocks)
        # An APTBM message is two symbols. A vector over antennas counts as one, and each user's as its own.
        self.symbols_a_sample = (
            self.form.layout.messages / self.form.length * (2 if self.bench.scheme.name == "aptbm" else 1)
        )

    def _check(self, frames):
        if frames < self.samples // self.form.length - 4:
            raise SystemExit(f"only {frames} frames were decoded with {self.bench.scheme!r}")

    def receiver(self, most_ser):
        """From the first search to the error count."""
        form, scheme = self.form, Waveform(self.bench, self.sent.scheme.tables).scheme
        warm = Synchroniser(form, form.layout.receivers)
        for block in self.blocks[
            : WARM_FRAMES * len(self.blocks) // FRAMES + 1
        ]:  # each set of pilots is prepared once
            for found in warm.push(block.samples):
                scheme.demodulate(found.frame)

        def one_pass():
            synchroniser, score, started = (
                Synchroniser(form, form.layout.receivers),
                Score(scheme),
                time.process_time(),
            )
            for block in self.blocks:
                for found in synchroniser.push(block.samples):
                    if (decisions := scheme.demodulate(found.frame)).messages.size:
                        score.add(form.payload(found.frame.number), decisions)
            rate = score.frames * form.length / (time.process_time() - started)
            self._check(score.frames)
            if (ser := score.figures()["ser"]) > most_ser:
                raise SystemExit(f"the SER was {ser:.1e} with {self.bench.scheme!r}")
            return rate

        return _best(one_pass)

    def analysis(self):
        """All that a run does with its samples, spectrum included."""

        def one_pass():
            analysis = Analysis(self.bench, self.sent, self.taps, None)
            for index, block in enumerate(self.blocks):
                if index == WARM_FRAMES * len(self.blocks) // FRAMES + 1:
                    samples, started = analysis.samples, time.process_time()
                analysis.push(block, None)
            rate = (analysis.samples - samples) / (time.process_time() - started)
            self._check(analysis.report()["frames"])
            return rate

        return _best(one_pass)

    def transmitter(self):
        def one_pass():
            feed, started = self.sent.feed(), time.process_time()
            return sum(feed().shape[1] for _ in range(WARM_FRAMES)) / (time.process_time() - started)

        return _best(one_pass)
