# The first horizon, judged with no works.
extends: base.yaml
name: The town in 2022
year: 2022
