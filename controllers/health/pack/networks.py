"""AlexNet, ResNet-50 and DarkNet-53, layer for layer, with every width divided by `thinning`."""

from collections.abc import Callable

from torch import Tensor, nn

Build = Callable[[int, int], nn.Module]


class Residual(nn.Module):
    def __init__(self, body: nn.Sequential, shortcut: nn.Module, after: nn.Module) -> None:
        super().__init__()
        self.body, self.shortcut, self.after = body, shortcut, after
        # Each block starts as its shortcut, without which fifty layers barely train from scratch.
        nn.init.zeros_([each for each in body if isinstance(each, nn.BatchNorm2d)][-1].weight)

    def forward(self, images: Tensor) -> Tensor:
        output: Tensor = self.after(self.body(images) + self.shortcut(images))
        return output


def alexnet(classes: int, thinning: int) -> nn.Module:
    layers: list[nn.Module] = []
    channels = 1
    for full, kernel, stride, pooled in (
        (96, 11, 4, True),
        (256, 5, 1, True),
        (384, 3, 1, False),
        (384, 3, 1, False),
        (256, 3, 1, True),
    ):
        # Batch normalisation stands in for the original's local response normalisation.
        layers += [*_convolution(channels, full // thinning, kernel, stride), nn.ReLU()]
        layers += [nn.MaxPool2d(3, 2, padding=1)] * pooled
        channels = full // thinning
    layers += [nn.AdaptiveAvgPool2d(1), nn.Flatten()]
    for _ in range(2):
        layers += [nn.Linear(channels, 4096 // thinning), nn.ReLU(), nn.Dropout(0.5)]
        channels = 4096 // thinning
    return nn.Sequential(*layers, nn.Linear(channels, classes))


def resnet50(classes: int, thinning: int) -> nn.Module:
    channels = 64 // thinning
    layers = [*_convolution(1, channels, 7, 2), nn.ReLU(), nn.MaxPool2d(3, 2, padding=1)]
    for stage, blocks in enumerate((3, 4, 6, 3)):
        inner = 64 * 2**stage // thinning
        for block in range(blocks):
            stride = 2 if stage and not block else 1
            body = nn.Sequential(
                *(*_convolution(channels, inner, 1), nn.ReLU()),
                *(*_convolution(inner, inner, 3, stride), nn.ReLU()),
                *_convolution(inner, 4 * inner, 1),
            )
            shortcut = [] if block else _convolution(channels, 4 * inner, 1, stride)
            layers.append(Residual(body, nn.Sequential(*shortcut), nn.ReLU()))
            channels = 4 * inner
    return _classifier(layers, channels, classes)


def darknet53(classes: int, thinning: int) -> nn.Module:
    def leaky(inputs: int, outputs: int, kernel: int, stride: int = 1) -> list[nn.Module]:
        return [*_convolution(inputs, outputs, kernel, stride), nn.LeakyReLU(0.1)]

    channels = 32 // thinning
    layers = leaky(1, channels, 3)
    for blocks in (1, 2, 8, 8, 4):
        inner, channels = channels, 2 * channels
        layers += leaky(inner, channels, 3, 2)
        for _ in range(blocks):
            body = nn.Sequential(*leaky(channels, inner, 1), *leaky(inner, channels, 3))
            layers.append(Residual(body, nn.Identity(), nn.Identity()))
    return _classifier(layers, channels, classes)


NETWORKS: dict[str, Build] = {"AlexNet": alexnet, "ResNet-50": resnet50, "DarkNet-53": darknet53}


def _convolution(inputs: int, outputs: int, kernel: int, stride: int = 1) -> list[nn.Module]:
    convolution = nn.Conv2d(inputs, outputs, kernel, stride, kernel // 2, bias=False)
    return [convolution, nn.BatchNorm2d(outputs)]


def _classifier(layers: list[nn.Module], channels: int, classes: int) -> nn.Module:
    pooling = nn.AdaptiveAvgPool2d(1), nn.Flatten()
    return nn.Sequential(*layers, *pooling, nn.Linear(channels, classes))
