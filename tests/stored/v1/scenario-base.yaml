year: 2022
changes:
  - {set: pipes, ids: [3-4, 1E3], material: CI}
