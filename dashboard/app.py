"""The script that Streamlit runs for every page and every click."""

from dashboard import frame

frame.draw()
