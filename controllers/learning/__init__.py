"""What temperature and health learners share: descent, checkpoints and ONNX graphs."""

from importlib.util import find_spec

from controllers.errors import PredictorInputError

_IN_TRAIN_EXTRA = ("torch", "kymatio")


def require(*packages: str) -> None:
    for package in packages:
        if find_spec(package) is None:
            extra = "train" if package in _IN_TRAIN_EXTRA else "train,classical"
            raise PredictorInputError(
                f'this needs {package}. In a clone of battery-cosim, run: pip install ".[{extra}]"'
            )
