"""From text to a checked, immutable `Spec`. Only `reader` and what it calls import lark."""
