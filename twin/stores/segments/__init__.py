"""What pipes, duct and block share: fluid that passes segments of ground in series."""
