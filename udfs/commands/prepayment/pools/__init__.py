"""The command that regresses a pool's speed."""
