"""How complete the latest counts are, from how earlier ones grew, and what they will come to."""
