"""From a user's settings to checked scenarios, methods and comparisons."""
