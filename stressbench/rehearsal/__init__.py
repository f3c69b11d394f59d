"""What a recipe is likely to show, from many simulated outcomes of its `simulation:` assumptions."""
