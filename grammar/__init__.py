"""The lark grammar of the `.sym` language."""
