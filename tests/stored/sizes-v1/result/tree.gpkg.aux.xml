<PAMDataset>
  <Metadata>
    <MDI key="cdpg_result_version">1</MDI>
  </Metadata>
</PAMDataset>
