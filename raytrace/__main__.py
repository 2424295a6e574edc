from raytrace.cli.main import app

app(prog_name="raytrace")
