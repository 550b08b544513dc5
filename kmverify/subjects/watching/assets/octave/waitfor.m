function waitfor(varargin)
%WAITFOR  Returns at once under "kmverify run", where no window can be closed or clicked.
end
