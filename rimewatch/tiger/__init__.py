"""TIGER (Ye and Ezzat): the probability of ice now and an hour ahead, learnt from labels."""
