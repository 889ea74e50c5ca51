"""Drawing. The numbers come from elsewhere."""
