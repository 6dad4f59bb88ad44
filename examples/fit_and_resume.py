"""Fit one instance with Lightning, stop half-way, and resume from the checkpoint."""

from lightning.pytorch import Trainer

from cdpg_pyg import CDPGDataModule, CDPGDataset, CDPGModule

data = CDPGDataset("datasets", name="city-9")[0]  # generated
settings = {"accelerator": "cpu", "default_root_dir": "out/fit", "log_every_n_steps": 1}

first = Trainer(max_epochs=15, enable_checkpointing=False, **settings)
first.fit(CDPGModule(), datamodule=CDPGDataModule(data))
checkpoint = "out/fit/half-way.ckpt"
first.save_checkpoint(checkpoint)

module = CDPGModule()
Trainer(max_epochs=30, **settings).fit(module, datamodule=CDPGDataModule(data), ckpt_path=checkpoint)
resumed = module.result()
print(resumed)
