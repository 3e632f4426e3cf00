"""What each model is: declarations only."""
