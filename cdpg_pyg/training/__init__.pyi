from cdpg_pyg import gnn
from cdpg_pyg.gnn.one_pass.datamodule import OnePassDataModule
from cdpg_pyg.gnn.one_pass.module import OnePassModule
from cdpg_pyg.training.callbacks import LocalSearchCallback as LocalSearchCallback
from cdpg_pyg.training.datamodule import CDPGDataModule as CDPGDataModule
from cdpg_pyg.training.module import CDPGModule as CDPGModule

FamiliesDataModule = gnn.GNNDataModule
OrderModule = gnn.GNNModule
GeneratedDataModule = OnePassDataModule
GNNModule = OnePassModule
