"""The two methods: when to cut, and which kind of point to propose when."""
