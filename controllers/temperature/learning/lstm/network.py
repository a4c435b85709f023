"""The paper's layers in PyTorch, and the same layers as ONNX nodes."""

import torch
from torch import Tensor, nn

from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.layers import add_linear, add_lstm, add_lstm_ends


class Network(nn.Module):
    """LSTM 128, dropout, BiLSTM 64, dense 64 with ReLU, dropout, linear."""

    def __init__(self, features: int, horizons: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(features, 128)
        self.bilstm = nn.LSTM(128, 64, bidirectional=True)
        self.dense = nn.Linear(128, 64)
        self.head = nn.Linear(64, horizons)
        self.dropout = nn.Dropout(0.25)

    def forward(self, frames: Tensor) -> Tensor:
        """Map (batch, frame, feature) to (batch, horizon)."""
        sequence, _ = self.lstm(frames.transpose(0, 1))
        _, (last, _) = self.bilstm(self.dropout(sequence))
        hidden = torch.relu(self.dense(torch.cat([last[0], last[1]], dim=1)))
        output: Tensor = self.head(self.dropout(hidden))
        return output

    def add_to(self, graph: GraphBuilder, frames: str) -> str:
        """Add `forward`, without dropout, to a graph."""
        sequence = add_lstm(graph, self.lstm, graph.op("Transpose", frames, perm=[1, 0, 2]))
        ends = add_lstm_ends(graph, self.bilstm, graph.op("Squeeze", sequence, graph.integers([1])))
        hidden = graph.op("Relu", add_linear(graph, self.dense, ends))
        return add_linear(graph, self.head, hidden)
