"""The classical methods of crossed and nested studies."""
