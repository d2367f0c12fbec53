"""The analysis in Ray actors. The monitor keeps what is needed to go on without any one of them."""
