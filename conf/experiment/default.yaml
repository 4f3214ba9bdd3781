# @package _global_
# What `capoptix sweep` runs when no experiment is named: the root config as it stands.
