"""The optimum beside simpler policies."""
