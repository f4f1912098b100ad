"""Reading the files of ground stations and map tools into a scenario's tables."""
