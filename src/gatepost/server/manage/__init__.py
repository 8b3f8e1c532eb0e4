"""What an owner can do. The API, the CLI and the console all call these blocking functions."""
