from aisid.cli.main import main

main()
