"""Waiting until a page has caught up with what was done to it."""


def answered(page, phase="finished"):
    page.wait_for_selector(f"body:not(.busy)[data-phase={phase}]")


def settle(page):
    page.wait_for_selector("body:not(.busy) #heading:not(:empty)")
