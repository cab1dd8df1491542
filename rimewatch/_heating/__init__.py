"""Is the blade heating worth it, and does it meet its warranty?"""
