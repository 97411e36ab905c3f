"""The (s,S) rule with monthly reviews, from Law and Kelton."""
