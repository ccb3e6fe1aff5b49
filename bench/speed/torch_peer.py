"""GPyTorch's sparse variational GP with Student-t noise, in its default f32."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from harness import INPUTS, Array, Trial

# GPyTorch decorates a few helpers with this, which torch no longer has.
if not hasattr(torch.jit, "script"):
    vars(torch.jit)["script"] = lambda function: function

import gpytorch

# Subnormal numbers would slow torch severalfold. Only threads started later inherit this.
torch.set_flush_denormal(True)

STEPS_BETWEEN_SCORES = 25


@dataclass(frozen=True)
class Settings:
    adam: float
    # The noise variance to start from.
    noise: float
    natural: float | None = None
    # Adam's rate is divided by 1 + steps / this.
    decay: float = math.inf

    def __str__(self) -> str:
        natural = f", natural gradients {self.natural}" if self.natural else ""
        decay = f" / (1 + step / {self.decay})" if self.decay < math.inf else ""
        return f"Adam {self.adam}{decay}{natural}, noise from {self.noise}"


PAPER = Settings(adam=0.01, noise=0.1)
# From a smaller noise, natural gradients at this rate make the posterior indefinite.
TUNED = Settings(adam=0.1, noise=1.0, natural=0.1, decay=100)


class Process(gpytorch.models.ApproximateGP):
    def __init__(self, points: torch.Tensor, natural: bool) -> None:
        forms = gpytorch.variational
        form = forms.NaturalVariationalDistribution if natural else forms.CholeskyVariationalDistribution
        super().__init__(forms.VariationalStrategy(self, points, form(len(points))))
        shape = gpytorch.kernels.RBFKernel(ard_num_dims=INPUTS)
        shape.lengthscale = 2.0
        self.kernel = gpytorch.kernels.ScaleKernel(shape)
        self.kernel.outputscale = 1.0

    def forward(self, inputs: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
        mean = inputs.new_zeros(len(inputs))
        return gpytorch.distributions.MultivariateNormal(mean, self.kernel(inputs))


class Fit:
    """A fit in progress, on shuffled and standardised rows."""

    def __init__(self, rows: Array, inducing: int, batch: int, settings: Settings) -> None:
        torch.manual_seed(0)
        self.rows, self.batch = torch.tensor(rows, dtype=torch.float32), batch
        points = self.rows[:inducing, :INPUTS].clone()
        self.process = Process(points, natural=settings.natural is not None)
        self.noise = gpytorch.likelihoods.StudentTLikelihood()
        self.noise.initialize(noise=settings.noise, deg_free=4.0)
        self.elbo = gpytorch.mlls.VariationalELBO(self.noise, self.process, len(rows))
        self.optimisers: list[Any] = []
        learned = [*self.process.hyperparameters(), *self.noise.parameters()]
        posterior = list(self.process.variational_parameters())
        if settings.natural:
            self.optimisers += [gpytorch.optim.NGD(posterior, len(rows), settings.natural)]
        else:
            learned += posterior
        adam = torch.optim.Adam(learned, settings.adam, fused=True)
        self.optimisers += [adam]
        self.schedule = torch.optim.lr_scheduler.LambdaLR(adam, lambda step: 1 / (1 + step / settings.decay))

    def step(self) -> None:
        rows = self.rows[torch.randint(len(self.rows), (self.batch,))]
        for optimiser in self.optimisers:
            optimiser.zero_grad()
        (-self.elbo(self.process(rows[:, :INPUTS]), rows[:, INPUTS])).backward()
        for optimiser in self.optimisers:
            optimiser.step()
        self.schedule.step()

    def nll(self, test: Array) -> float:
        total = 0.0
        self.process.eval()
        with torch.no_grad():
            for rows in torch.tensor(test, dtype=torch.float32).split(1024):
                latent = self.process(rows[:, :INPUTS])
                total -= float(self.noise.log_marginal(rows[:, INPUTS], latent).sum())
        self.process.train()
        return total / len(test)

    def trials(self, test: Array, goal: float, cap: float) -> list[Trial]:
        """Trains until the goal or the cap in seconds. Only the steps are timed."""
        trials: list[Trial] = []
        seconds = 0.0
        while seconds < cap and not (trials and trials[-1].nll <= goal):
            seconds += sum(timings(self.step, STEPS_BETWEEN_SCORES))
            trials.append(Trial(seconds, self.nll(test)))
        return trials

    def prediction_timings(self, count: int) -> list[float]:
        """Seconds for the mean and variance at one row, with the caches warm."""
        row = self.rows[-1:, :INPUTS]
        self.process.eval()
        with torch.no_grad(), gpytorch.settings.fast_pred_var():

            def predict() -> tuple[float, float]:
                latent = self.process(row)
                return float(latent.mean), float(latent.variance)

            timings(predict, 10)
            return timings(predict, count)


def timings(work: Callable[[], object], count: int) -> list[float]:
    seconds = []
    for _ in range(count):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return seconds


def use_threads(count: int) -> None:
    torch.set_num_threads(count)


def product_rate(precision: str, size: int, batch: int) -> float:
    """The median operations a second in a square matrix times a batch of columns."""
    dtype = {"f32": torch.float32, "f64": torch.float64}[precision]
    left = torch.rand(size, size, dtype=dtype)
    right, out = torch.rand(2, size, batch, dtype=dtype)
    seconds = timings(lambda: torch.mm(left, right, out=out), 50)
    return 2 * size**2 * batch / statistics.median(seconds)
