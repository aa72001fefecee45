from groundtwin.cli.output import print_json


def schema() -> None:
    """Print the JSON Schema of the plant file, for an editor."""
    from config.plant_file import PlantFile
    from config.schema import json_schema

    print_json(json_schema(PlantFile))
