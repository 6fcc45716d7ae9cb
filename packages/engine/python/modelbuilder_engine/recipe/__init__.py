"""Recipes, as packages/scoring/src/recipe/schema.ts defines them: fitting their steps, and running them."""
