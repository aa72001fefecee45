"""The kinds of ground store, behind one interface."""
