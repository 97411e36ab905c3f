from lotsim.experiments.cli import main

main()
