"""The search for the point symmetries of differential and difference equations."""
