"""The script that Streamlit runs for every page and every click."""

from dashboard.shell import page_layout

page_layout.draw()
