"""What a monitor keeps on disk besides its alerts: checkpoints and signal."""
