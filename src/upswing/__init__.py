"""upswing"""
