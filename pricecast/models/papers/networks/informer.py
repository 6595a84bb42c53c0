"""The Informer (Zhou and others, 2021), with the time stamps of Xu, Li and Cui (2024)."""

import math

import torch
from torch import Tensor, nn

SPARSITY = 3  # of n queries or keys, SPARSITY * ln(n) take part
STAMPS = 4
TOKEN = 24  # known hours that start the decoder


def sinusoids(length: int, width: int) -> Tensor:
    angles = torch.arange(length)[:, None] / 10_000 ** (torch.arange(0, width, 2) / width)
    return torch.stack([angles.sin(), angles.cos()], dim=2).flatten(1)


def _few(length: int) -> int:
    return min(SPARSITY * math.ceil(math.log(length)), length)


def prob_sparse(query: Tensor, key: Tensor, value: Tensor, sample: Tensor, masked: bool) -> Tensor:
    """Attention for the queries least like uniform on the sampled keys; a mean for the rest.

    Tensors are (batch, heads, length, depth). With `masked`, no position reads a later value.
    """
    length, depth = query.shape[2:]
    with torch.no_grad():
        trial = query @ key[:, :, sample].mT
        active = (trial.amax(dim=3) - trial.mean(dim=3)).topk(_few(length)).indices
    rows = active[..., None].expand(-1, -1, -1, depth)
    scores = query.gather(2, rows) @ key.mT / math.sqrt(depth)
    positions = torch.arange(length)
    if masked:
        scores = scores.masked_fill(positions > active[..., None], -math.inf)
        lazy = value.cumsum(dim=2) / (positions[:, None] + 1)
    else:
        lazy = value.mean(dim=2, keepdim=True).expand_as(value)
    return lazy.scatter(2, rows, scores.softmax(dim=3) @ value)


class SelfAttention(nn.Module):
    def __init__(self, length: int, width: int, heads: int, masked: bool = False) -> None:
        super().__init__()
        self.project = nn.Linear(width, 3 * width)
        self.merge = nn.Linear(width, width)
        self.norm = nn.LayerNorm(width)
        self.heads, self.masked = heads, masked
        # Drawn once, so that a forecast is a function of its inputs alone.
        self.sample = torch.randperm(length)[: _few(length)]

    def forward(self, x: Tensor) -> Tensor:
        parts = self.project(x).chunk(3, dim=2)
        query, key, value = (part.unflatten(2, (self.heads, -1)).transpose(1, 2) for part in parts)
        attended = prob_sparse(query, key, value, self.sample, self.masked)
        result: Tensor = self.norm(x + self.merge(attended.transpose(1, 2).flatten(2)))
        return result


class CrossAttention(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.attend = nn.MultiheadAttention(width, heads, batch_first=True)
        self.norm = nn.LayerNorm(width)

    def forward(self, x: Tensor, memory: Tensor) -> Tensor:
        result: Tensor = self.norm(x + self.attend(x, memory, memory, need_weights=False)[0])
        return result


class FeedForward(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )
        self.norm = nn.LayerNorm(width)

    def forward(self, x: Tensor) -> Tensor:
        result: Tensor = self.norm(x + self.layers(x))
        return result


class Distil(nn.Module):
    """Halves the length."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv1d(width, width, 3, padding=1), nn.ELU(), nn.MaxPool1d(3, 2, padding=1)
        )

    def forward(self, x: Tensor) -> Tensor:
        result: Tensor = self.layers(x.mT).mT
        return result


class Embedding(nn.Module):
    """The sum of convolved values, the position code and the time stamps."""

    def __init__(self, channels: int, length: int, width: int) -> None:
        super().__init__()
        self.values = nn.Conv1d(channels, width, 3, padding=1, padding_mode="replicate")
        self.stamps = nn.Linear(STAMPS, width, bias=False)
        self.position = sinusoids(length, width)

    def forward(self, values: Tensor, stamps: Tensor) -> Tensor:
        embedded: Tensor = self.values(values.mT).mT + self.position + self.stamps(stamps)
        return embedded


def encoder_stack(length: int, width: int, heads: int, blocks: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for block in range(blocks):
        layers += [SelfAttention(length >> block, width, heads), FeedForward(width), Distil(width)]
    return nn.Sequential(*layers[:-1])


class Informer(nn.Module):
    def __init__(
        self,
        hours: int,
        channels: int,
        features: int,
        outputs: int,
        width: int = 16,
        heads: int = 2,
    ) -> None:
        super().__init__()
        self.embed_past = Embedding(channels, hours, width)
        self.main_stack = encoder_stack(hours, width, heads, blocks=3)
        self.second_stack = encoder_stack(hours // 2, width, heads, blocks=2)
        self.embed_start = Embedding(channels, TOKEN + 24, width)
        self.embed_ahead = nn.Linear(features, width)
        self.masked = SelfAttention(TOKEN + 24, width, heads, masked=True)
        self.cross = CrossAttention(width, heads)
        self.feed_forward = FeedForward(width)
        self.head = nn.Linear(width, outputs)

    def encode(self, past: Tensor, stamps: Tensor) -> Tensor:
        """Both stacks end at a quarter of the input's length, and are joined."""
        x = self.embed_past(past, stamps)
        return torch.cat([self.main_stack(x), self.second_stack(x[:, x.shape[1] // 2 :])], dim=1)

    def forward(self, past: Tensor, ahead: Tensor, stamps: Tensor) -> Tensor:
        memory = self.encode(past, stamps[:, :-24])
        # The generative decoder: a known day, then zeros for all the hours to forecast at once.
        start = nn.functional.pad(past[:, -TOKEN:], (0, 0, 0, 24))
        x = self.embed_start(start, stamps[:, -TOKEN - 24 :])
        x = x + nn.functional.pad(self.embed_ahead(ahead), (0, 0, TOKEN, 0))
        forecast: Tensor = self.head(self.feed_forward(self.cross(self.masked(x)[:, -24:], memory)))
        return forecast
