"""What flows through aisid: a `Recording` comes in, and a `Result` goes out."""
