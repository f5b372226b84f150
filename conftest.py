"""What nbval leaves out of its comparison, however it is started."""


def pytest_collection_modifyitems(items: list) -> None:
    """Stored notebooks hold no standard error, and a picture's bytes depend on the machine.

    A slider's pictures are inside its HTML, whose captions and alt texts are still compared.
    """
    for notebook in {item.parent for item in items if hasattr(item.parent, "skip_compare")}:
        notebook.skip_compare += ("stderr",)
        notebook.sanitize_patterns[r"data:image/webp;base64,[\w+/=]+"] = "a picture"
