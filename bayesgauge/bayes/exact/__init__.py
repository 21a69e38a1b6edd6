"""The posterior of the normal model, without sampling."""
