"""What another program uses to reach a monitor: `Sender`, `subscribe` and replay."""
