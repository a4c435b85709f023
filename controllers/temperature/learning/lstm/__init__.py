"""The WST-LSTM of Hassan, Kayed and Adel (2026), and its raw-signal ablation."""
